core_sources += files('entry.c', 'scribe.c', 'writer.c')
