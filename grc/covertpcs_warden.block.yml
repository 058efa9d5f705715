id: covertpcs_warden
label: Warden
category: '[Covert PCS]'
flags: [python]

parameters:
- {id: noise, label: Noise capture, dtype: file_open, default: ''}
- id: noise_samples
  label: Or calibrate on (samples)
  dtype: int
  default: '524288'
  hide: ${ 'all' if noise else 'none' }
- {id: window, label: Window (samples), dtype: int, default: '256'}
- {id: false_alarm, label: False-alarm rate, dtype: real, default: '0.01'}
- {id: span, label: Decide every (samples), dtype: int, default: '4194304'}
- id: detectors
  label: Detectors
  dtype: raw
  default: None
  options: [None, "['energy']"]
  option_labels: [All, Energy alone]
- {id: plan, label: Alice's plan, dtype: file_open, default: '', hide: part}
- {id: sps, label: Samples per symbol, dtype: int, default: '1', hide: part}
- {id: drift_db, label: Allowed drift (dB), dtype: real, default: '0', hide: part}
- {id: label_key, label: Label tag, dtype: string, default: alice, category: Scoring, hide: part}
- {id: slot, label: Slot (samples), dtype: int, default: '4096', category: Scoring, hide: part}
- {id: epsilon, label: Epsilon, dtype: real, default: '0.1', category: Scoring, hide: part}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {label: energy, domain: stream, dtype: float, optional: true}
- {id: report, domain: message, optional: true}

asserts:
- ${ 64 <= noise_samples <= 2**26 }
- ${ 1 <= window <= 2**22 }
- ${ 1e-9 <= false_alarm <= 0.5 }
- ${ span >= window }
- ${ 1 <= sps <= 64 }
- ${ 0 <= drift_db <= 6 }
- ${ 1 <= slot <= 2**22 }
- ${ 0 <= epsilon <= 1 }

templates:
  imports: from gnuradio import covertpcs
  make: >-
    covertpcs.warden(${noise}, noise_samples=${noise_samples}, window=${window},
    false_alarm=${false_alarm}, span=${span}, detectors=${detectors}, plan=${plan}, sps=${sps},
    drift_db=${drift_db}, label_key=${label_key}, slot=${slot}, epsilon=${epsilon})

documentation: |-
  Looks for a transmission in a receiver's stream, with the detectors of 'covertpcs detect'.

  Noise capture: the same receiver with nobody sending. If it is empty, the first samples of the stream are taken as the noise, and give zeros on 'energy'.

  'energy' has one value for each window: its energy over the threshold, so above 1 is an alarm. Noise alarms at the false-alarm rate.

  'report' gets a dictionary after each span. 'latest' has that span's findings; its 'detected' allows for every detector and window tried. Trust nothing unless 'calibration' says ok.

  Detectors: all of them keep up with a few million samples a second, and energy alone with any radio. A list of names also works.
  Alice's plan: a file from 'covertpcs design --out'; it adds the likelihood ratio.
  Allowed drift: a rise in gain that counts as noise, besides what the noise itself showed.

  Scoring: a tag with the label key and the value true or false starts a period with Alice on or off. 'labelled' in the report then has the ROC, the error sums and the verdict. Make the slot as long as her bursts.

file_format: 1
