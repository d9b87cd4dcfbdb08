# Your own class: policy._target_=my_module.MyPolicy, and +policy.KEY= for its arguments
_target_: null
