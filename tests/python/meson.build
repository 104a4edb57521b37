# Python cannot load a library that is built with a sanitizer.
if get_option('b_sanitize') == 'none'
  test('python', python, args: pytest + files('test_client.py', 'test_detector.py',
    'test_package.py', 'test_trap.py'),
    env: test_environment + {'PYTHONPATH': meson.project_source_root() / 'tools/python',
                             'TPAR_LIBRARY': libtpar.full_path()},
    depends: [tpar, tpard, libtpar], timeout: 300)
endif
