foreach name : ['barrier', 'discriminator', 'ramp']
  test('analysis-' + name, executable('test_' + name, 'test_' + name + '.c',
    dependencies: [core, cmocka]), timeout: 120)
endforeach
