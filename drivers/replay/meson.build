driver_sources += files('replay_driver.c')
