name: napari-sma
display_name: SMA edge tests
visibility: public
categories: ["Image Processing", "Measurement", "Visualization"]
contributions:
  commands:
    - id: napari-sma.dock
      title: Reconstruct a scan and test its edges
      python_name: napari_sma.viewer.docks.main:Dock
    - id: napari-sma.plots
      title: Plot the selected test
      python_name: napari_sma.viewer.docks.plots_dock:PlotsDock
    - id: napari-sma.simulation
      title: Simulate a scan
      python_name: napari_sma.viewer.docks.simulation_dock:SimulationDock
    - id: napari-sma.read
      title: Read a CT scan, a saved analysis or a scanned volume
      python_name: napari_sma.viewer.reader:get_reader
    - id: napari-sma.disc
      title: Simulate the disc sample
      python_name: napari_sma.viewer.sample_menu:disc
    - id: napari-sma.low_contrast
      title: Simulate the low-contrast sample
      python_name: napari_sma.viewer.sample_menu:low_contrast
    - id: napari-sma.shepp_logan
      title: Simulate the shepp-logan sample
      python_name: napari_sma.viewer.sample_menu:shepp_logan
    - id: napari-sma.limited_angle
      title: Simulate the limited-angle sample
      python_name: napari_sma.viewer.sample_menu:limited_angle
    - id: napari-sma.fan_beam
      title: Simulate the fan-beam sample
      python_name: napari_sma.viewer.sample_menu:fan_beam
  widgets:
    - command: napari-sma.dock
      display_name: Edge tests
    - command: napari-sma.plots
      display_name: Plots
    - command: napari-sma.simulation
      display_name: Simulation
  readers:
    - command: napari-sma.read
      # napari chooses a reader by these patterns alone, and asks the user when two match. So no
      # folder is claimed, nor a suffix such as .tif or .log that other people's files have.
      filename_patterns:
        ["*.sma", "*.h5", "*.hdf5", "*.hdf", "*.he5", "*.nxs", "*.nx", "*.nx5", "*.nexus", "*.mat",
         "*.xtekct", "*.txrm", "*.pca", "*settings ???.txt", "zarr.json"]
      accepts_directories: false
  sample_data:
    - { command: napari-sma.disc, key: disc, display_name: Disc (the paper's) }
    - { command: napari-sma.low_contrast, key: low-contrast, display_name: Low-contrast inserts }
    - { command: napari-sma.shepp_logan, key: shepp-logan, display_name: Shepp-Logan head }
    - { command: napari-sma.limited_angle, key: limited-angle, display_name: Limited angle }
    - { command: napari-sma.fan_beam, key: fan-beam, display_name: Fan beam }
