core_sources += files(
  'batch.c', 'commit_thread.c', 'destination.c', 'edit_desk.c', 'entry.c', 'recent.c',
  'tally_keeper.c', 'writer.c')
