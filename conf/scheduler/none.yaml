_target_: null  # the learning rate stays as it is
