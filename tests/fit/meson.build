reference_folder = '-DREFERENCE_FOLDER="@0@"'.format(meson.project_source_root() / 'tests/reference')
test('fit-model', executable('test_model', 'test_model.c',
  c_args: reference_folder, dependencies: [fit, cmocka]))
test('fit-interface', executable('test_interface', 'test_interface.c',
  c_args: reference_folder, include_directories: root, link_with: libtpar,
  dependencies: [cmocka, libm]))

public_programs = []
foreach name, folder : {'released': 'released', 'current': '../../daemon/fit'}
  public_programs += executable('program_' + name, 'public_program.c',
    include_directories: folder, link_with: libtpar)
endforeach

foreach name : ['released', 'warnings']
  test('fit-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: [tpar, tpard] + public_programs, timeout: 300)
endforeach
