cmocka = dependency('cmocka')

# The end-to-end tests use Debian's Python packages, whichever python3 leads the PATH.
python = find_program('/usr/bin/python3', 'python3')
pytest = ['-m', 'pytest', '-q', '-p', 'no:cacheprovider']
test_environment = {
  'TPAR_BUILD': meson.project_build_root(),
  'TPAR_SANITIZER': get_option('b_sanitize'),
  'PYTHONDONTWRITEBYTECODE': '1',
  'XDG_CACHE_HOME': meson.project_build_root() / 'cache',
}

test('includes', python, args: pytest + files('test_includes.py'), env: test_environment)

subdir('proto')
subdir('fit')
subdir('analysis')
subdir('sim')
subdir('detector')
subdir('charge')
subdir('pulses')
subdir('ramp')
subdir('calibrate')
subdir('trap')
subdir('rings')
subdir('log')
subdir('files')
subdir('views')
subdir('scan')
subdir('daemon')
subdir('comedi')
subdir('dashboard')
subdir('python')
subdir('install')
subdir('fuzz')
