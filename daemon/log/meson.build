core_sources += files(
  'destination.c', 'entry.c', 'recent.c', 'scribe.c', 'tally_keeper.c', 'writer.c')
