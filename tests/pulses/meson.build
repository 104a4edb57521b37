test('pulses-discriminator', executable('test_discriminator', 'test_discriminator.c',
  dependencies: [core, cmocka]), timeout: 120)
