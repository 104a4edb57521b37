foreach name : ['barrier', 'cubic_kernels', 'ramp']
  test('ramp-' + name, executable('test_' + name, 'test_' + name + '.c',
    dependencies: [core, cmocka]), timeout: 120)
endforeach
