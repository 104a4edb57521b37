cli_sources = files('main.c', 'plot.c')
cli_dependencies = [core]
subdir('client')
subdir('dashboard')
subdir('fit')
subdir('hardware')
subdir('runs')
subdir('simulate')
subdir('study')
