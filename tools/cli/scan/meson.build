cli_sources += files('scan.c', 'scan_plot.c', 'scan_table.c')
