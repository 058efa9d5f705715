id: covertpcs_live_view
label: QT GUI Covert Link View
category: '[Covert PCS]'
flags: [python, need_qt_gui]

parameters:
- {id: run_budget_nats, label: Run's budget (nats), dtype: real, default: '1000'}
- {id: history, label: History (windows), dtype: int, default: '4000', hide: part}
- id: restart_on
  label: Restart on
  dtype: raw
  default: ()
  hide: ${ 'none' if restart_on else 'part' }
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {label: 'off', domain: stream, dtype: float}
- {label: 'on', domain: stream, dtype: float}
- {id: plan, domain: message}
- {id: rate, domain: message, optional: true}
- {id: willie, domain: message, optional: true}

asserts:
- ${ 1e-12 <= run_budget_nats <= 1e12 }
- ${ 10 <= history <= 1000000 }

templates:
  imports: from gnuradio import covertpcs
  make: |-
    covertpcs.live_view(run_budget_nats=${run_budget_nats}, history=${history})
    ${gui_hint() % ('self.%s.qwidget()' % id)}
  callbacks:
  - 'reset()  # after a change in ${restart_on}'

documentation: |-
  Shows a running link: the shaped constellation, the rate, the budget left, Willie's two histograms and his ROC. It needs pyqtgraph.

  'off' and 'on' take one statistic for each window, such as its energy, without and with Alice. 'plan' takes the optimiser's plans, 'rate' the rate meter's reports, and 'willie' the reports of Willie's sink.

  Run's budget: the divergence that all windows together may spend. It is shown, not enforced. Epsilon is a promise for one window only.
  History: how many windows the histograms hold.
  Restart on: variables, such as sliders, whose change starts the view afresh.

file_format: 1
