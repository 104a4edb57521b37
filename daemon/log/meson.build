core_sources += files(
  'destination.c', 'entry.c', 'recent.c', 'commit_thread.c', 'tally_keeper.c', 'writer.c')
