//! The tower layer and service of a check that runs before a route.

/// Makes `$check` a layer, whose service is the new type `$service`. `$check` has the methods
/// `applies_to(&Request) -> bool` and `async check(Request) -> Result<Request, Response>`.
macro_rules! checking_layer {
    ($check:ident, $service:ident) => {
        #[doc = concat!("A route behind [`", stringify!($check), "`].")]
        #[derive(Clone, Debug)]
        pub struct $service<S> {
            check: $check,
            inner: S,
        }

        impl<S> tower::Layer<S> for $check {
            type Service = $service<S>;

            fn layer(&self, inner: S) -> Self::Service {
                let check = self.clone();
                $service { check, inner }
            }
        }

        impl<S> tower::Service<Request> for $service<S>
        where
            S: tower::Service<Request, Response = Response, Future: Send> + Clone + Send + 'static,
        {
            type Response = Response;
            type Error = S::Error;
            type Future = crate::authorization::BoxFuture<'static, Result<Response, S::Error>>;

            fn poll_ready(
                &mut self,
                cx: &mut std::task::Context<'_>,
            ) -> std::task::Poll<Result<(), S::Error>> {
                self.inner.poll_ready(cx)
            }

            fn call(&mut self, request: Request) -> Self::Future {
                if !self.check.applies_to(&request) {
                    return Box::pin(self.inner.call(request));
                }
                // Only this instance of `inner` was polled as ready, so the clone stays behind.
                let spare = self.clone();
                let Self { check, mut inner } = std::mem::replace(self, spare);
                Box::pin(async move {
                    match check.check(request).await {
                        Ok(request) => inner.call(request).await,
                        Err(refusal) => Ok(refusal),
                    }
                })
            }
        }
    };
}

pub(super) use checking_layer;
