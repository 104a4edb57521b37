foreach name : ['barrier', 'cubic_kernels', 'ramp', 'samples_kind']
  test('ramp-' + name, executable('test_' + name, 'test_' + name + '.c',
    dependencies: [core, cmocka]), timeout: 120)
endforeach

test('ramp-monitor', executable('test_monitor', 'test_monitor.c', link_with: trial,
  dependencies: [core, cmocka]), env: test_environment, timeout: 300)

test('ramp-files', python, args: pytest + files('test_monitor_files.py'), env: test_environment,
  depends: tpar, timeout: 300)
