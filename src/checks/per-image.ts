import type { ImageFacts } from '../image/facts.ts';

/** Computes once for each image what depends on the image alone. */
export function perImage<Result extends object>(compute: (image: ImageFacts) => Result): (image: ImageFacts) => Result {
  const results = new WeakMap<ImageFacts, Result>();
  return (image) => {
    const result = results.get(image) ?? compute(image);
    results.set(image, result);
    return result;
  };
}
