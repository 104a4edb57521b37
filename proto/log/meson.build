proto_sources += files(
  'chunk.c', 'edit.c', 'edit_socket.c', 'edit_step.c', 'editor.c', 'fence.c', 'files.c', 'format.c',
  'lock.c', 'merge.c', 'places.c', 'reader.c', 'sql.c', 'store.c', 'store_rows.c', 'tally.c',
  'watch.c')
proto_dependencies += [sqlite, dependency('zlib')]
