cli_sources = files('main.c', 'plot.c', 'plot_panel.c', 'plot_points.c',
  'result_text.c', 'temperature_unit.c')
cli_dependencies = [core]
subdir('bench')
subdir('calibrate')
subdir('client')
subdir('dashboard')
subdir('fit')
subdir('hardware')
subdir('runs')
subdir('scan')
subdir('simulate')
subdir('study')
subdir('trap')
