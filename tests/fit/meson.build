reference_folder = '-DREFERENCE_FOLDER="@0@"'.format(meson.project_source_root() / 'tests/reference')
test('fit-model', executable('test_model', 'test_model.c',
  c_args: reference_folder, dependencies: [fit, cmocka]))
test('fit-interface', executable('test_interface', 'test_interface.c',
  c_args: reference_folder, include_directories: root, link_with: libtpar,
  dependencies: [cmocka, libm]))


traps = static_library('traps', 'traps.c', c_args: reference_folder, dependencies: [fit, cmocka])
foreach name : ['solver', 'curves', 'fit']
  program = executable('test_trap_' + name, 'test_trap_' + name + '.c',
    link_with: traps, dependencies: [fit, cmocka])
  test('trap-' + name, program, env: test_environment, timeout: 300)
  if name != 'curves'
    test('trap-' + name + '-range', program, args: 'range', env: test_environment,
      suite: 'slow', timeout: 900)
  endif
endforeach

public_programs = []
foreach name, folder : {'released': 'released', 'current': '../../daemon/fit'}
  public_programs += executable('program_' + name, 'public_program.c',
    include_directories: folder, link_with: libtpar)
endforeach

foreach name : ['released', 'warnings']
  test('fit-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: [tpar, tpard] + public_programs, timeout: 300)
endforeach
