accelerator: cuda
devices: auto
num_nodes: 1
strategy: ddp
