"""Whether one window's p-values hold on a scan. Every result carries this verdict.

The diagnosis of `evidence` comes first. If it names no fault, the test's false alarms are counted
in the air and with the object cancelled. Findings are values until `wording` makes sentences.
"""
