id: covertpcs_dematcher
label: Dematcher
category: '[Covert PCS]'
flags: [python]

parameters:
- {id: seed, label: Seed, dtype: int, default: '0'}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: byte}

asserts:
- ${ seed >= 0 }

templates:
  imports: from gnuradio import covertpcs
  make: covertpcs.dematcher(seed=${seed})

documentation: |-
  The inverse of the Shaping Source: takes the nearest point to each symbol, and gives the bytes.

  It reads the tags 'plan' and, if present, 'channel_gain'. It needs every symbol since the source started.

  It corrects no errors. A block whose composition is wrong gives zero bytes and counts in bad_blocks(); other errors pass unseen. For a noisy link, use the transmitter and receiver blocks.

  Seed: the source's.

file_format: 1
