cli_sources += files('formats.c', 'simulate.c')
command_list += 'COMMAND(simulate)'
