foreach name : ['block', 'parameters', 'quantity', 'settings', 'text']
  test('proto-' + name, executable('test_' + name, 'test_' + name + '.c',
    dependencies: [proto, cmocka]))
endforeach
