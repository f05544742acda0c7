//! Ordering a product.

use feiqian_shared::Gateway;
use feiqian_shared::model::{Api, Details, NewOrder, Reference};

use super::view::OrderView;
use crate::shop::{Data, LIFETIME, OrderDetails, ShopResult, User};
use crate::web::Request;

/// `POST /order/app/create`: a user orders one product from the catalogue.
pub(crate) async fn create(
    gateway: &Gateway,
    user: User,
    request: &Request,
) -> ShopResult<OrderView> {
    let fields = request.fields()?;
    let merchant = gateway.merchants().get(user.merchant()).await?;
    let (id, product) = fields.required("id")?.parse("be a product in the catalogue", |id| {
        merchant.settings.shop.as_ref()?.products.get_key_value(id)
    })?;
    let details = OrderDetails {
        product_id: id.clone(),
        sku_amount: product.sku_amount.clone(),
        desc: product.desc.clone(),
        price: product.price,
        coupon: product.coupon,
        source: fields.required("orderSource")?.text(32)?,
        choice: None,
    };
    // The order's code follows from its reference, so a random one makes the code unguessable.
    let number = gateway.world().random.hex(16);
    let reference = Reference { api: Api::Shop, scope: String::new(), number };
    let due = product.price.saturating_sub(product.coupon);
    let new = NewOrder {
        lifetime: Some(LIFETIME),
        user: Some(user.id().to_owned()),
        details: Details::new(&details),
        ..NewOrder::new(reference, product.name.clone(), due)
    };
    Ok(Data(OrderView::of(&*gateway.orders(&merchant.id).place(&new).await?)?))
}
