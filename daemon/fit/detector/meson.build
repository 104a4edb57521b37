detector_sources = files('clusters.c', 'dead_time.c', 'detected.c', 'survey.c')
