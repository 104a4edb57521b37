# Python cannot load a library that is built with a sanitizer.
if get_option('b_sanitize') == 'none'
  test('python', python, args: pytest + files('test_client.py', 'test_detector.py', 'test_fit.py',
    'test_log.py', 'test_package.py', 'test_showing.py', 'test_trap.py'),
    env: test_environment + {'PYTHONPATH': meson.project_source_root() / 'tools/python',
                             'TPAR_LIBRARY': libtpar.full_path(), 'MPLBACKEND': 'agg'},
    depends: [tpar, tpard, libtpar, python_engine], timeout: 300)
  test('wheel', python, args: pytest + files('test_wheel.py'), env: test_environment,
    depends: tpar, suite: 'slow', timeout: 1200)
endif
