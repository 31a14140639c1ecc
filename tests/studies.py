"""Working the viewer's state without a viewer."""

from napari_sma.base.checks import InputError, collected
from napari_sma.viewer.reader import file_layers
from napari_sma.viewer.state.inputs import Input
from napari_sma.viewer.state.study import Study
from napari_sma.viewer.state.wording import failure_of


def compute(task):
    """What a worker would deliver."""
    try:
        with collected():
            return task.run(None)
    except InputError as error:
        return failure_of(error)


def settled(study):
    while tasks := study.tasks():
        study.deliver(tasks[0].key, compute(tasks[0]))
    return study


def reconstructed(given, **form):
    """A study of an input, an array or a file, with this form applied."""
    if hasattr(given, "shape"):
        given = Input("array", given, "data")
    elif not isinstance(given, Input):
        ((data, options, _),) = file_layers(given)
        given = Input(options["name"], data, origin=options["metadata"]["sma_origin"].origin)
    study = Study(given)
    study.edit(**form)
    study.apply()
    return settled(study)
