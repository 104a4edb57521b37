core_sources += files('settings_table.c')
