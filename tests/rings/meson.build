test('rings', python, args: pytest + files('test_rings.py'),
  env: test_environment + {'PYTHONPATH': meson.project_source_root() / 'tools/rings'},
  depends: [tpar, tpar_rings], suite: 'slow', timeout: 1800)
