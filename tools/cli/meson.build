cli_sources = files('main.c')
cli_dependencies = [core]
command_list = ''
subdir('fit')
subdir('simulate')
subdir('runs')
subdir('watch')
subdir('study')
