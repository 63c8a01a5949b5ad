// Never calls expose.
setInterval(() => {}, 1000);
