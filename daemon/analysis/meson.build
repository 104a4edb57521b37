core_sources += files('advice.c', 'options.c', 'report.c', 'settings_table.c')
