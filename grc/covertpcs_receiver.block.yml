id: covertpcs_receiver
label: Modem Receiver
category: '[Covert PCS]'
flags: [python]

parameters:
- {id: key_file, label: Key file, dtype: file_open}
- {id: sps, label: Samples a symbol, dtype: int, default: '2'}
- {id: sequence, label: First sequence number, dtype: int, default: '-1', hide: part}
- {id: window, label: Numbers searched, dtype: int, default: '16', hide: part}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {id: pdus, domain: message, optional: true}
- {id: status, domain: message, optional: true}

asserts:
- ${ len(key_file) > 0 }
- ${ 2 <= sps <= 64 }
- ${ sequence >= -1 }
- ${ 1 <= window <= 1024 }

templates:
  imports: from gnuradio import covertpcs
  make: |-
    covertpcs.receiver(
        ${key_file}, ${sps}, sequence=None if ${sequence} < 0 else ${sequence}, window=${window})

documentation: |-
  Finds the Modem Transmitter's bursts, and recovers gain, phase, frequency, timing and clock drift. It needs only the key and the samples a symbol. An rx_time tag marks a gap in the samples.

  'pdus' gives each message that arrived whole and authentic, and no other. Its metadata holds sequence, snr_db (a symbol), gain, frequency_offset (cycles a symbol), clock_offset_ppm and start_sample.

  'status' gives that dictionary for every burst found. In a damaged one complete is false, and missing lists the lost ranges of bytes.

  First sequence number: -1 goes on from the last one received, which is stored beside the key.
  Numbers searched: how many bursts in a row may be missed, plus one. The search takes time in proportion.

file_format: 1
