repo:
  namespace: shen
