foreach name : ['discriminator', 'spectrum', 'waveform']
  test('pulses-' + name, executable('test_' + name, 'test_' + name + '.c',
    dependencies: [core, cmocka]), timeout: 120)
endforeach

test('pulses-files', python, args: pytest + files('test_pulse_files.py'), env: test_environment,
  depends: tpar, timeout: 300)
