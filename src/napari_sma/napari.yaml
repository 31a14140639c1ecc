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
    - id: napari-sma.find_features
      title: Find bodies and pores in a CT scan
      python_name: napari_sma.viewer.menu:find_features
    - id: napari-sma.write_analysis
      title: Save the analysis
      python_name: napari_sma.viewer.writers:write_analysis
    - id: napari-sma.write_report
      title: Write the report
      python_name: napari_sma.viewer.writers:write_report
    - id: napari-sma.write_features
      title: Write the table of features
      python_name: napari_sma.viewer.writers:write_features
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
    - id: napari-sma.cone_beam
      title: Simulate the cone-beam sample
      python_name: napari_sma.viewer.sample_menu:cone_beam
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
      # suffix such as .tif or .log is claimed, which other people's files have. Folders have no
      # pattern: the reader hands those that are not CT to napari's own.
      filename_patterns:
        ["*.sma", "*.h5", "*.hdf5", "*.hdf", "*.he5", "*.nxs", "*.nx", "*.nx5", "*.nexus", "*.mat",
         "*.xtekct", "*.txrm", "*.pca", "*settings ???.txt", "zarr.json"]
      accepts_directories: true
  writers:
    # Taking many types puts these after napari's own, which keep a file name without a suffix.
    - command: napari-sma.write_analysis
      display_name: analysis
      layer_types: ["image*", "labels*", "points*", "shapes*", "vectors*", "surface*"]
      filename_extensions: [".sma"]
    - command: napari-sma.write_report
      display_name: report
      layer_types: ["image*", "labels*", "points*", "shapes*", "vectors*", "surface*"]
      filename_extensions: [".html"]
    - command: napari-sma.write_features
      display_name: table of features
      layer_types: ["image*", "labels*", "points*", "shapes*", "vectors*", "surface*"]
      filename_extensions: [".csv"]
  menus:
    napari/layers/measure:
      - command: napari-sma.dock
    napari/layers/segment:
      - command: napari-sma.find_features
    napari/layers/visualize:
      - command: napari-sma.plots
  sample_data:
    - { command: napari-sma.disc, key: disc, display_name: Disc (the paper's) }
    - { command: napari-sma.low_contrast, key: low-contrast, display_name: Low-contrast inserts }
    - { command: napari-sma.shepp_logan, key: shepp-logan, display_name: Shepp-Logan head }
    - { command: napari-sma.limited_angle, key: limited-angle, display_name: Limited angle }
    - { command: napari-sma.fan_beam, key: fan-beam, display_name: Fan beam }
    - { command: napari-sma.cone_beam, key: cone-beam, display_name: Cone beam with pores }
