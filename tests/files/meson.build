foreach name : ['fit', 'forms', 'instruments', 'kinds', 'limits', 'simulated']
  test('files-' + name, python, args: pytest + files('test_' + name + '.py'),
    env: test_environment, depends: tpar, timeout: 300)
endforeach
