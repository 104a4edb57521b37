prefix = get_option('prefix')
unit_values = {
  'bindir': prefix / get_option('bindir'),
  'sysconfdir': prefix / get_option('sysconfdir'),
  'hardening': import('fs').read('hardening.conf').strip(),
}
foreach unit : ['tpard.service', 'tpar-dashboard.service']
  configure_file(input: unit + '.in', output: unit, configuration: unit_values,
    install_dir: prefix / 'lib/systemd/system')
endforeach
install_data('tpar.sysusers', rename: 'tpar.conf', install_dir: prefix / 'lib/sysusers.d')
