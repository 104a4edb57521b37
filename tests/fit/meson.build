test('fit-model', executable('test_model', 'test_model.c',
  c_args: '-DREFERENCE_FOLDER="@0@"'.format(meson.project_source_root() / 'tests/reference'),
  dependencies: [fit, cmocka]))

public_programs = []
foreach name, folder : {'released': 'released', 'current': '../../daemon/fit'}
  public_programs += executable('program_' + name, 'public_program.c',
    include_directories: folder, link_with: libtpar)
endforeach

foreach name : ['released', 'warnings']
  test('fit-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: [tpar, tpard] + public_programs, timeout: 300)
endforeach
