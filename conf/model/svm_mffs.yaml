defaults: [svm, _self_]
_target_: eegaware.models.svm.SVMMFFS
population: 200
generations: 100
inner_folds: 5  # of the training subjects
scalarising: sum  # as in the authors' code; chebyshev is what their paper says
