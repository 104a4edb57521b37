test('views-window', executable('test_window', 'test_window.c',
  link_with: trial, dependencies: [core, cmocka]), env: test_environment, timeout: 300)

foreach name : ['many_files', 'pictures', 'units', 'volts']
  test('views-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, timeout: 300)
endforeach
