id: covertpcs_channel_estimator
label: Channel Estimator
category: '[Covert PCS]'
flags: [python]

parameters:
- {id: length, label: Length (symbols), dtype: int, default: '1000'}
- {id: outage, label: Outage probability, dtype: real, default: '0.01'}

inputs:
- {label: known, domain: stream, dtype: complex}
- {label: bob, domain: stream, dtype: complex}
- {label: willie, domain: stream, dtype: complex}

outputs:
- {id: channel, domain: message}

asserts:
- ${ 2 <= length <= 1000000 }
- ${ 1e-9 <= outage <= 0.5 }

templates:
  imports: from gnuradio import covertpcs
  make: covertpcs.channel_estimator(${length}, ${outage})
  callbacks:
  - set_outage(${outage})

documentation: |-
  Fits a gain and a noise power for Bob and for Willie to every Length known symbols, and publishes them for the Optimiser.

  'known' is in units of Alice's full power. 'bob' and 'willie' are aligned with it, at one sample a symbol, in any unit. The gains must hold still over Length symbols. Willie can see known symbols, and no plan's budget covers them: sound the channel when being seen does no harm.

  Outage probability: the most often that Willie's true SNR may lie above the one designed for, which breaks the budget. Trusting the bare estimate would break it about half the time.

  'channel' carries bob_snr_db, willie_snr_db and willie_uncertainty_db, and the dictionaries bob and willie, each with gain, noise_power, their standard errors gain_error and noise_power_error, and count. Symbols that give no estimate (all zero, free of noise, or not finite) are logged, and nothing is published for them.

file_format: 1
