detector_sources = files('dead_time.c', 'survey.c')
