# A synthetic form, which scripts/example_form.py draws. Paths start from this file.
page: blank.png
fields:  # A box is x0, y0, x1, y1 in the pixels of the page.
  name: {box: [283, 132, 857, 214]}
  postcode: {box: [283, 214, 857, 296], pattern: '\d{3}-\d{4}'}
  town: {box: [283, 296, 857, 378], lexicon: towns.txt}
  guests: {box: [283, 378, 857, 460], pattern: '\d+'}
  remarks: {box: [283, 460, 857, 624], multiline: true}
  agreed: {box: [72, 658, 107, 693], checkbox: true}
