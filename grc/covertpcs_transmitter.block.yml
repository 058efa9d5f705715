id: covertpcs_transmitter
label: Modem Transmitter
category: '[Covert PCS]'
flags: [python]

parameters:
- {id: key_file, label: Key file, dtype: file_open}
- {id: sps, label: Samples a symbol, dtype: int, default: '2'}
- {id: margin_db, label: Margin (dB), dtype: real, default: '1'}
- id: constellation
  label: Constellation
  dtype: enum
  default: auto
  options: [auto, bpsk, qam4, qam8, qam16, qam64, qam256, psk8]
  hide: part
- {id: uniform, label: Equiprobable, dtype: bool, default: 'False', hide: part}

inputs:
- {id: pdus, domain: message}
- {id: plan, domain: message}

outputs:
- {domain: stream, dtype: complex}
- {id: status, domain: message, optional: true}

asserts:
- ${ len(key_file) > 0 }
- ${ 2 <= sps <= 64 }
- ${ 0 <= margin_db <= 40 }

templates:
  imports: from gnuradio import covertpcs
  make: |-
    covertpcs.transmitter(
        ${key_file}, ${sps}, margin_db=${margin_db}, uniform=${uniform},
        constellation=${None if constellation == 'auto' else repr(str(constellation))})

documentation: |-
  Sends each PDU of bytes as one encrypted, covert burst, tagged tx_sob and tx_eob. Between bursts it gives no samples. A tx_time in a PDU's metadata becomes a tag. Full power is a mean |sample|^2 of 1/32.

  'plan' takes the Optimiser's plans. Each opens a new ledger, of the plan's window of symbols and 2 epsilon^2 nats, and the modem chooses its own format for the plan's channel. With no plan, or with the budget spent, PDUs wait and Alice is silent. A PDU too long for a whole window is dropped. The block ends once the sources of both ports have.

  'status' gives a dictionary for each PDU: event (sent, waiting or dropped), uses_left and nats_left, with the burst's figures or a reason.

  Key file: from 'covertpcs keygen'. The sequence numbers used are stored beside it.
  Margin: a burst still arrives if Bob's SNR is this much lower than the plan says.
  Equiprobable: the baseline, without shaping.

file_format: 1
