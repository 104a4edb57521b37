test('fit-model', executable('test_model', 'test_model.c',
  c_args: '-DREFERENCE_FOLDER="@0@"'.format(meson.project_source_root() / 'tests/reference'),
  dependencies: [fit, cmocka]))
