proto_sources += files(
  'chunk.c', 'editor.c', 'fence.c', 'files.c', 'format.c', 'lock.c', 'merge.c', 'places.c',
  'reader.c', 'sql.c', 'store.c', 'tally.c', 'watch.c')
proto_dependencies += [sqlite, dependency('zlib')]
